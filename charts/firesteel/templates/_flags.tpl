{{/* The operator's flags by name. One that is empty is left out, and a list repeats its flag. */}}
{{- define "firesteel.flagValues" -}}
{{- if not .Values.allNamespaces }}
namespace: {{ toJson .Values.namespaces }}
namespace-selector: {{ quote .Values.namespaceSelector }}
{{- end }}
lease: {{ include "firesteel.operator" . }}
lease-duration: "{{ int64 .Values.operator.leaseDurationSeconds }}"
log-format: {{ quote .Values.operator.logFormat }}
runtime-image: {{ .Values.runtimeImage | default (printf "%s/firesteel:%s" .Values.image.registry (include "firesteel.tag" .)) | quote }}
spark-image: {{ quote .Values.sparkImage }}
{{- $account := .Values.driver.serviceAccount }}
driver-service-account: {{ quote $account.name }}
{{- if include "firesteel.isClusterWide" . }}
driver-cluster-role: {{ include "firesteel.clusterPrefix" . }}-driver
{{- $template := include "firesteel.pullSecrets" $account.imagePullSecrets | fromYaml }}
{{- $_ := set $template "metadata" (pick $account "annotations") }}
driver-account-template: {{ ternary (toJson $template) "null" $account.create | quote }}
{{- end }}
start-timeout: "{{ int64 .Values.startTimeoutSeconds }}"
default-time-to-live: "{{ with .Values.defaultTimeToLiveSeconds }}{{ int64 . }}{{ end }}"
max-tracked-executors: "{{ int64 .Values.maxTrackedExecutors }}"
schedule-name-precision: {{ .Values.scheduleNamePrecision }}
ui-service: {{ quote .Values.ui.service }}
{{- with .Values.ui.ingress }}
ingress-url-format: {{ quote .urlFormat }}
ingress-class-name: {{ quote .className }}
ingress-tls: {{ with .tls }}{{ toJson . | quote }}{{ end }}
ingress-annotations: {{ with .annotations }}{{ toJson . | quote }}{{ end }}
{{- end }}
default-batch-scheduler: {{ quote .Values.batchScheduler.default }}
kube-scheduler-names: {{ join "," .Values.batchScheduler.kubeSchedulerNames | quote }}
{{- with .Values.metrics }}
scrape-drivers: {{ quote .scrapeDrivers }}
metrics-prefix: {{ quote .prefix }}
metrics-labels: {{ join "," .labels | quote }}
submit-latency-buckets: {{ join "," .submitLatencyBuckets | quote }}
start-latency-buckets: {{ join "," .startLatencyBuckets | quote }}
{{- end }}
{{- end }}

{{- define "firesteel.flags" -}}
{{- if .Values.allNamespaces }}
- --all-namespaces
{{- end }}
{{- range $flag, $value := include "firesteel.flagValues" . | fromYaml }}
{{- range kindIs "slice" $value | ternary $value (list $value) | compact }}
{{- /* Kubernetes would expand $(NAME), and turn $$ into $. */}}
- {{ printf "--%s=%s" $flag . | replace "$" "$$" | quote }}
{{- end }}
{{- end }}
{{- end }}
