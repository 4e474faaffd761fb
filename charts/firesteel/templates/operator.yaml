{{- $name := include "firesteel.operator" . }}
{{- $tag := include "firesteel.tag" . }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "firesteel.labels" . | nindent 4 }}
spec:
  # There is no leader election. Applications keep running while the operator is away.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "firesteel.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "firesteel.labels" . | nindent 8 }}
      {{- $scrape := dict "prometheus.io/scrape" "true" "prometheus.io/port" "8080" }}
      annotations: {{- mergeOverwrite $scrape .Values.operator.podAnnotations | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ $name }}
      enableServiceLinks: false
      {{- with .Values.operator.imagePullSecrets }}
      {{ include "firesteel.pullSecrets" . }}
      {{- end }}
      {{- pick .Values.operator "nodeSelector" "tolerations" "affinity" | toYaml | nindent 6 }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: operator
          image: {{ printf "%s/firesteel-operator:%s" .Values.image.registry $tag | quote }}
          imagePullPolicy: {{ .Values.operator.imagePullPolicy }}
          args:
            - run
            {{- range .Values.namespaces }}
            - --namespace={{ . }}
            {{- end }}
            - --runtime-image={{ .Values.runtimeImage | default (printf "%s/firesteel:%s" .Values.image.registry $tag) }}
            - --driver-service-account={{ .Values.driver.serviceAccount.name }}
            - --start-timeout={{ .Values.startTimeoutSeconds | int64 }}
            - --listen=0.0.0.0:8080
          env:
            - {name: RUST_LOG, value: "error,firesteel_operator={{ .Values.operator.logLevel }}"}
          ports:
            - {name: metrics, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          resources: {{- toYaml .Values.operator.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "firesteel.labels" . | nindent 4 }}
spec:
  selector: {{- include "firesteel.selector" . | nindent 4 }}
  ports:
    - {name: metrics, port: 8080, targetPort: metrics}
