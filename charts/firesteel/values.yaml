# docs/kubernetes.md explains each value.

namespaces: [default]
namespaceSelector: ""
allNamespaces: false

image:
  registry: localhost
  tag: ""
runtimeImage: ""
sparkImage: ""

crds:
  install: true

startTimeoutSeconds: 300
defaultTimeToLiveSeconds: 0
maxTrackedExecutors: 1000
scheduleNamePrecision: nanos

driver:
  serviceAccount:
    create: true
    name: firesteel-driver
    annotations: {}
    imagePullSecrets: []

ui:
  service: true
  ingress:
    urlFormat: ""
    className: ""
    tls: []
    annotations: {}

batchScheduler:
  default: ""
  kubeSchedulerNames: []

metrics:
  podMonitors: false
  scrapeDrivers: false
  alerts: false
  dashboards: true
  objectLabels: {}
  prefix: ""
  labels: [app_type]
  submitLatencyBuckets: [0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256]
  startLatencyBuckets: [30, 60, 90, 120, 150, 180, 210, 240, 270, 300]

operator:
  replicas: 2
  leaseDurationSeconds: 15
  podDisruptionBudget: true
  logLevel: info
  logFormat: text
  imagePullPolicy: IfNotPresent
  imagePullSecrets: []
  resources:
    requests: {cpu: 50m, memory: 64Mi}
  podLabels: {}
  podAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
