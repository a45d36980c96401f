apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: egglogd
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: egglogd}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: grpc}, {port: http}]
    # The admin listener asks for no key.
    - ports: [{port: admin}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
