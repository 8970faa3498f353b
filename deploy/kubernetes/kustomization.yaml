# Needs the secrets baywise and baywise-tls: see docs/guides/run-the-service.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - store.yaml
  - gateway.yaml
  - workers.yaml
  - dashboard.yaml
images:
  - name: baywise
    newName: baywise # where you pushed the image
    newTag: 0.1.0
labels:
  - pairs: {app.kubernetes.io/part-of: baywise}
patches:
  - path: every-deployment.yaml
    target: {kind: Deployment}
  - path: store-address.yaml
    target: {kind: Deployment, labelSelector: baywise/uses-store=true}
