{{- $labels := merge (include "firesteel.labels" . | fromYaml) (.Values.metrics.objectLabels | default dict) }}
{{- if .Values.metrics.podMonitors }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "firesteel.operator" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "firesteel.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      # Its `namespace` label is the applications', not its own.
      honorLabels: true
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ .Release.Name }}-drivers
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  namespaceSelector:
    {{- if include "firesteel.isClusterWide" . }}
    any: true
    {{- else }}
    matchNames: {{ toJson .Values.namespaces }}
    {{- end }}
  selector:
    matchLabels: {sparkoperator.k8s.io/runtime: firesteel}
  podTargetLabels: [sparkoperator.k8s.io/app-name]
  podMetricsEndpoints:
    - port: spark-ui
      interval: 15s
{{- end }}
{{- if .Values.metrics.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- toYaml $labels | nindent 4 }}
spec: {{- .Files.Get "alerts.yaml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if .Values.metrics.dashboards }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-dashboards
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge $labels (dict "grafana_dashboard" "1") | toYaml | nindent 4 }}
data: {{- (.Files.Glob "dashboards/*.json").AsConfig | nindent 2 }}
{{- end }}
