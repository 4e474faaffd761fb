{{- $name := printf "%s-spark" .Release.Name }}
{{- $labels := dict "app.kubernetes.io/name" .Chart.Name "app.kubernetes.io/instance" .Release.Name }}
{{- range .Values.spark.jobNamespaces }}
{{- $metadata := dict "name" $name "namespace" . "labels" $labels }}
---
apiVersion: v1
kind: ServiceAccount
metadata: {{ merge (pick $.Values.spark.serviceAccount "annotations") $metadata | toJson }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{ merge (pick $.Values.spark.rbac "annotations") $metadata | toJson }}
rules:
  - {apiGroups: [""], resources: [pods, configmaps, services, persistentvolumeclaims], verbs: ["*"]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{ merge (pick $.Values.spark.rbac "annotations") $metadata | toJson }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects: [{kind: ServiceAccount, name: {{ $name }}, namespace: {{ . }}}]
{{- end }}
