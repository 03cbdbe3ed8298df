apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: rollcall
resources:
  - namespace.yaml
  - registry.yaml
  - gateway.yaml
  - service.yaml
# Put mirror in this list to have the registry show this namespace's Services too.
components: []
images:
  # Build the repository's Dockerfile, push the image, and name it here.
  - { name: rollcall, newName: registry.example.com/rollcall, newTag: 0.1.0 }
configMapGenerator:
  # Every program lists every registry node, so that it can do without any one of them.
  - name: fleet
    literals:
      - EUREKA_CLIENT_SERVICEURL_DEFAULTZONE=http://registry-0.registry-nodes:8761/eureka/,http://registry-1.registry-nodes:8761/eureka/,http://registry-2.registry-nodes:8761/eureka/
  - name: gateway
    files: [application.yml=gateway-settings.yml]
