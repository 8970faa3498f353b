# Build and push deploy/Dockerfile, name the image below, and then:
#   deploy/make-secrets yard.example && cd deploy/secrets
#   kubectl create secret generic baywise --from-env-file baywise.env
#   kubectl create secret generic baywise-tls --from-file tls.crt --from-file tls.key --from-file ca.crt=tls.crt
#   kubectl apply --kustomize ../kubernetes
# A certificate of your own must name localhost, for the probes, and baywise-gateway, for the dashboard.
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
    newTag: 0.3.0
labels:
  - pairs: {app.kubernetes.io/part-of: baywise}
patches:
  - path: every-deployment.yaml
    target: {kind: Deployment}
  - path: store-address.yaml
    target: {kind: Deployment, labelSelector: baywise/uses-store=true}
