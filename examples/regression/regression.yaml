# An MLlib pipeline on an Apache Spark image that has NumPy. The houses are made up. From this folder:
#   kubectl create configmap regression --from-file regression.py --from-file houses.csv
#   kubectl apply -f regression.yaml
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: regression
spec:
  type: Python
  mode: cluster
  sparkVersion: 4.3.0
  image: localhost/spark:4.3.0
  mainApplicationFile: local:///opt/app/regression.py
  arguments: [/opt/app/houses.csv]
  volumes:
    - name: app
      configMap: {name: regression}
  driver:
    memory: 512m
    volumeMounts:
      - {name: app, mountPath: /opt/app}
  executor:
    instances: 1
    memory: 512m
    volumeMounts:
      - {name: app, mountPath: /opt/app}
