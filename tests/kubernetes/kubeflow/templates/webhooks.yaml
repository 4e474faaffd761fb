{{- if .Values.webhook.enable }}
{{- range list "Mutating" "Validating" }}
---
# Nothing answers, so while it exists it refuses every application and pod of the served namespaces.
apiVersion: admissionregistration.k8s.io/v1
kind: {{ . }}WebhookConfiguration
metadata:
  name: {{ $.Release.Name }}-webhook
webhooks:
  - name: all.sparkoperator.k8s.io
    admissionReviewVersions: [v1]
    sideEffects: None
    failurePolicy: Fail
    clientConfig:
      service: {name: {{ $.Release.Name }}-webhook-svc, namespace: {{ $.Release.Namespace }}}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ toJson $.Values.spark.jobNamespaces }}}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE]}
      - {apiGroups: [sparkoperator.k8s.io], apiVersions: ["*"], resources: ["*"], operations: [CREATE, UPDATE]}
{{- end }}
{{- end }}
