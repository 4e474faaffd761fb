{{- /* Installs or updates the CustomResourceDefinitions from the operator's own binary, and never deletes them. */}}
{{- if .Values.crds.install }}
{{- $name := printf "%s-crds" .Release.Name }}
{{- $role := printf "%s-crds" (include "firesteel.clusterPrefix" .) }}
{{- $hook := dict "helm.sh/hook" "pre-install,pre-upgrade" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "firesteel.labels" . | nindent 4 }}
  annotations: {{- toYaml $hook | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $role }}
  labels: {{- include "firesteel.labels" . | nindent 4 }}
  annotations: {{- toYaml $hook | nindent 4 }}
rules:
  - apiGroups: [apiextensions.k8s.io]
    resources: [customresourcedefinitions]
    resourceNames:
      - sparkapplications.sparkoperator.k8s.io
      - scheduledsparkapplications.sparkoperator.k8s.io
      - sparkconnects.sparkoperator.k8s.io
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $role }}
  labels: {{- include "firesteel.labels" . | nindent 4 }}
  annotations: {{- toYaml $hook | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ quote $role }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ .Release.Namespace | quote }}}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "firesteel.labels" . | nindent 4 }}
  annotations: {{- toYaml $hook | nindent 4 }}
    helm.sh/hook-weight: "1"
spec:
  backoffLimit: 3
  template:
    {{- /* Not the operator's labels: its Service and its disruption budget would count this pod. */}}
    metadata:
      labels: {{- toYaml .Values.operator.podLabels | nindent 8 }}
      annotations: {{- toYaml .Values.operator.podAnnotations | nindent 8 }}
    spec:
      serviceAccountName: {{ $name }}
      restartPolicy: Never
      {{- include "firesteel.pod" . | nindent 6 }}
      containers:
        - name: crds
          args: [crds, --apply]
          {{- include "firesteel.container" . | nindent 10 }}
{{- end }}
