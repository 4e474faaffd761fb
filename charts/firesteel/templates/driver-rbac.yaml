{{- /* Drivers outlive the release, so all that they run under is kept when it is uninstalled. */}}
{{- $keep := dict "helm.sh/resource-policy" "keep" }}
{{- $account := .Values.driver.serviceAccount }}
{{- range .Values.namespaces }}
{{- if $account.create }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ quote $account.name }}
  namespace: {{ quote . }}
  labels: {{- include "firesteel.labels" $ | nindent 4 }}
  annotations: {{- merge dict $account.annotations $keep | toYaml | nindent 4 }}
{{- with $account.imagePullSecrets }}
{{ include "firesteel.pullSecrets" . }}
{{- end }}
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $.Release.Name }}-driver
  namespace: {{ quote . }}
  labels: {{- include "firesteel.labels" $ | nindent 4 }}
  annotations: {{- toYaml $keep | nindent 4 }}
rules: {{- include "firesteel.driverRules" $ | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $.Release.Name }}-driver
  namespace: {{ quote . }}
  labels: {{- include "firesteel.labels" $ | nindent 4 }}
  annotations: {{- toYaml $keep | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $.Release.Name }}-driver}
subjects:
  - {kind: ServiceAccount, name: {{ quote $account.name }}, namespace: {{ quote . }}}
{{- end }}

{{- if include "firesteel.isClusterWide" . }}
---
# The operator binds it in each namespace where a driver needs it, and never across the cluster.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "firesteel.clusterPrefix" . }}-driver
  labels: {{- include "firesteel.labels" . | nindent 4 }}
  annotations: {{- toYaml $keep | nindent 4 }}
rules: {{- include "firesteel.driverRules" . | nindent 2 }}
{{- end }}
