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
  annotations: {{- toYaml $account.annotations | nindent 4 }}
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
rules:
  - apiGroups: [""]
    resources: [pods, configmaps, services, persistentvolumeclaims]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $.Release.Name }}-driver
  namespace: {{ quote . }}
  labels: {{- include "firesteel.labels" $ | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $.Release.Name }}-driver}
subjects:
  - {kind: ServiceAccount, name: {{ quote $account.name }}, namespace: {{ quote . }}}
{{- end }}
