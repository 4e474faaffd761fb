# What `firesteel submit`, `sql`, `attach` and `credentials` need in a namespace. The built-in `edit` role has all
# but the first two rules.
#   kubectl apply -f examples/client/role.yaml
#   kubectl create rolebinding analysts --role firesteel-submitter --group analysts
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: firesteel-submitter
rules:
  - {apiGroups: [sparkoperator.k8s.io], resources: [sparkapplications], verbs: [get, list, create, delete]}
  - {apiGroups: [sparkoperator.k8s.io], resources: [sparkconnects], verbs: [get]}
  # A client's lease is an annotation of its driver.
  - {apiGroups: [""], resources: [pods], verbs: [get, patch]}
  - {apiGroups: [""], resources: [pods/portforward], verbs: [get, create]}
  - {apiGroups: [""], resources: [secrets], verbs: [get]}
  # Cluster mode ships files in ConfigMaps, and follows the log.
  - {apiGroups: [""], resources: [configmaps], verbs: [create]}
  - {apiGroups: [""], resources: [pods/log], verbs: [get]}
