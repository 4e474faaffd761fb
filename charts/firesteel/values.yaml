# The namespaces whose SparkApplications are run. Each must exist.
namespaces: [default]

image:
  # Where `images/build --registry` put firesteel and firesteel-operator.
  registry: localhost
  # Defaults to the chart's appVersion.
  tag: ""

# The image of applications that name none. Defaults to <image.registry>/firesteel:<image.tag>.
runtimeImage: ""

# How long a driver may be stuck on its image, a Secret or a volume before its application fails.
startTimeoutSeconds: 300

driver:
  # Used by the drivers of manifests that name no account.
  serviceAccount:
    # Whether to create it in each namespace. It is given the driver's rights either way.
    create: true
    name: firesteel-driver
    annotations: {}
    # Names of Secrets, in each namespace, for pulling applications' images.
    imagePullSecrets: []

operator:
  imagePullPolicy: IfNotPresent
  # Names of Secrets in the release's namespace.
  imagePullSecrets: []
  logLevel: info
  resources:
    requests: {cpu: 50m, memory: 64Mi}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
