{{- define "firesteel.operator" -}}
{{ .Release.Name }}-operator
{{- end }}

{{/* Starts the names of cluster-wide objects, which releases of one name in two namespaces must not share. */}}
{{- define "firesteel.clusterPrefix" -}}
{{ .Release.Namespace }}:{{ .Release.Name }}
{{- end }}

{{/* Not empty if namespaces may be served that the chart cannot know of. */}}
{{- define "firesteel.isClusterWide" -}}
{{ if or .Values.allNamespaces .Values.namespaceSelector }}true{{ end }}
{{- end }}

{{- define "firesteel.tag" -}}
{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "firesteel.selector" -}}
app.kubernetes.io/name: firesteel
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "firesteel.labels" -}}
{{ include "firesteel.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "firesteel.pullSecrets" -}}
imagePullSecrets: [{{ range . }}{name: {{ quote . }}}, {{ end }}]
{{- end }}

{{/* What the operator's pods and the hook's have in common. */}}
{{- define "firesteel.pod" -}}
enableServiceLinks: false
{{- with .Values.operator.imagePullSecrets }}
{{ include "firesteel.pullSecrets" . }}
{{- end }}
{{- with .Values.operator.priorityClassName }}
priorityClassName: {{ quote . }}
{{- end }}
{{ pick .Values.operator "nodeSelector" "tolerations" "affinity" | toYaml }}
securityContext:
  runAsNonRoot: true
  seccompProfile: {type: RuntimeDefault}
{{- end }}

{{- define "firesteel.container" -}}
image: {{ printf "%s/firesteel-operator:%s" .Values.image.registry (include "firesteel.tag" .) | quote }}
imagePullPolicy: {{ .Values.operator.imagePullPolicy }}
resources: {{- toYaml .Values.operator.resources | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}
