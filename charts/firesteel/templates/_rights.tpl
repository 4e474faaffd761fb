{{/* What the operator may do in each served namespace. */}}
{{- define "firesteel.operatorRules" -}}
- apiGroups: [sparkoperator.k8s.io]
  resources: [sparkapplications, scheduledsparkapplications, sparkconnects]
  verbs: [get, list, watch, create, delete]
- apiGroups: [sparkoperator.k8s.io]
  resources: [sparkapplications/status, scheduledsparkapplications/status, sparkconnects/status]
  verbs: [update, patch]
- apiGroups: [""]
  resources: [pods, configmaps, services]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
- apiGroups: ["", events.k8s.io]
  resources: [events]
  verbs: [list, watch, create, patch]
- apiGroups: [networking.k8s.io, policy, scheduling.volcano.sh, scheduling.x-k8s.io]
  resources: [ingresses, networkpolicies, poddisruptionbudgets, podgroups]
  verbs: [get, create, patch, delete]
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
