apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: egglogd
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: egglogd}
  minReplicas: 3
  maxReplicas: 10
  metrics: # not memory, which idle sessions and cached programs fill
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    scaleDown: # the other replicas have to load a removed one's sessions
      stabilizationWindowSeconds: 600
      policies: [{type: Pods, value: 1, periodSeconds: 120}]
