{{/* What the operator may do in each served namespace. */}}
{{- define "firesteel.operatorRules" -}}
- apiGroups: [sparkoperator.k8s.io]
  resources: [sparkapplications, scheduledsparkapplications, sparkconnects]
  verbs: [get, list, watch]
- apiGroups: [sparkoperator.k8s.io]
  resources: [sparkapplications/status, scheduledsparkapplications/status, sparkconnects/status]
  verbs: [update]
# For schedules, and for timeToLiveSeconds.
- apiGroups: [sparkoperator.k8s.io]
  resources: [sparkapplications]
  verbs: [create, delete]
# A patch lifts a driver's scheduling gate, or updates a SparkConnect's Services and ConfigMap.
- apiGroups: [""]
  resources: [pods, services]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [configmaps]
  verbs: [get, create, patch, delete]
# Each run's credentials, which it cannot read back.
- apiGroups: [""]
  resources: [secrets]
  verbs: [create]
# Only its log tells of a program's exception, and only an event of a missing volume.
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
- apiGroups: [""]
  resources: [events]
  verbs: [list, watch, create]
- apiGroups: [networking.k8s.io]
  resources: [ingresses]
  verbs: [get, create, delete]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, create, delete]
- apiGroups: [scheduling.volcano.sh, scheduling.x-k8s.io]
  resources: [podgroups]
  verbs: [get, create, delete]
{{- end }}

{{/* What a driver may do in its own namespace. */}}
{{- define "firesteel.driverRules" -}}
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, create, patch, delete, deletecollection]
# Apache Spark makes these for its executors, and deletes them by label when it stops.
- apiGroups: [""]
  resources: [configmaps, services, persistentvolumeclaims]
  verbs: [list, create, delete, deletecollection]
{{- end }}
