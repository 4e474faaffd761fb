# Structured Streaming on an Apache Spark image. It needs a claim named `streaming` that the driver and the
# executor can both write to. From this folder:
#   kubectl create configmap streaming --from-file streaming.py
#   kubectl apply -f streaming.yaml
# Then move files with lines like {"time": "2030-01-01T00:00:05Z", "amount": 12} into the volume's orders/.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: streaming
spec:
  type: Python
  mode: cluster
  sparkVersion: 4.3.0
  image: localhost/spark:4.3.0
  mainApplicationFile: local:///opt/app/streaming.py
  arguments: [/data]
  restartPolicy:
    type: Always
  sparkConf:
    spark.sql.session.timeZone: UTC
    spark.sql.shuffle.partitions: "2"
  volumes:
    - name: app
      configMap: {name: streaming}
    - name: data
      persistentVolumeClaim: {claimName: streaming}
  driver:
    memory: 512m
    volumeMounts:
      - {name: app, mountPath: /opt/app}
      - {name: data, mountPath: /data}
  executor:
    instances: 1
    memory: 512m
    volumeMounts:
      - {name: data, mountPath: /data}
