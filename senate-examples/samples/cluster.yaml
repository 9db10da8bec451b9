# Three nodes, a pod that runs on one of them, and workloads that want more than is left.
apiVersion: v1
kind: List
items:
- apiVersion: v1
  kind: Node
  metadata:
    name: birch
    labels: { kubernetes.io/hostname: birch, topology.kubernetes.io/zone: north }
  status:
    allocatable: { cpu: 8, memory: 32Gi, pods: 110 }
- apiVersion: v1
  kind: Node
  metadata:
    name: cedar
    labels: { kubernetes.io/hostname: cedar, topology.kubernetes.io/zone: south }
  status:
    allocatable: { cpu: 8, memory: 32Gi, pods: 110 }
- apiVersion: v1
  kind: Node
  metadata:
    name: atlas
    labels: { kubernetes.io/hostname: atlas, topology.kubernetes.io/zone: south }
  spec:
    taints: [{ key: nvidia.com/gpu, effect: NoSchedule }]
  status:
    allocatable: { cpu: 16, memory: 64Gi, pods: 110, nvidia.com/gpu: 2 }
- apiVersion: v1
  kind: Pod
  metadata: { name: ledger }
  spec:
    nodeName: birch
    containers:
    - { name: db, image: ledger, resources: { requests: { cpu: 2, memory: 8Gi } } }
  status: { phase: Running }
---
apiVersion: apps/v1
kind: DaemonSet
metadata: { name: logs }
spec:
  selector: { matchLabels: { app: logs } }
  template:
    metadata: { labels: { app: logs } }
    spec:
      tolerations: [{ operator: Exists }]
      containers:
      - { name: agent, image: logs, resources: { requests: { cpu: 250m, memory: 256Mi } } }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: shop }
spec:
  replicas: 2
  selector: { matchLabels: { app: shop } }
  template:
    metadata: { labels: { app: shop } }
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
          - { topologyKey: topology.kubernetes.io/zone, labelSelector: { matchLabels: { app: shop } } }
      containers:
      - { name: web, image: shop, resources: { requests: { cpu: 3, memory: 4Gi } } }
---
apiVersion: batch/v1
kind: Job
metadata: { name: train }
spec:
  parallelism: 2
  template:
    spec:
      restartPolicy: Never
      tolerations: [{ key: nvidia.com/gpu, operator: Exists }]
      containers:
      - { name: worker, image: train, resources: { limits: { cpu: 6, memory: 24Gi, nvidia.com/gpu: 1 } } }
---
apiVersion: batch/v1
kind: Job
metadata: { name: report }
spec:
  template:
    spec:
      restartPolicy: Never
      containers:
      - { name: query, image: report, resources: { requests: { cpu: 6, memory: 8Gi } } }
