spark:
  jobNamespaces: [default]
  serviceAccount: {annotations: {}}
  rbac: {annotations: {}}
webhook: {enable: true}
