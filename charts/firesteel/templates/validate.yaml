{{- /* What the schema cannot say clearly. Helm renders templates from the last name to the first. */}}
{{- if not (hasKey .Values "crds") }}
{{- fail "this chart has values that the installed one lacks: upgrade with --reset-then-reuse-values, not --reuse-values" }}
{{- end }}
{{- if not (or .Values.namespaces (include "firesteel.isClusterWide" .)) }}
{{- fail "nothing to serve: set namespaces, namespaceSelector or allNamespaces" }}
{{- end }}
{{- if and .Values.allNamespaces .Values.namespaceSelector }}
{{- fail "set namespaceSelector or allNamespaces, not both" }}
{{- end }}
{{- if and .Values.ui.ingress.urlFormat (not .Values.ui.service) }}
{{- fail "ui.ingress.urlFormat needs ui.service" }}
{{- end }}
