# A Java program on an Apache Spark image. From this folder, with SPARK_HOME at Spark or at the pyspark package:
#   javac --release 17 -proc:none -cp "$SPARK_HOME/jars/*" -d classes RankPages.java
#   jar --create --file pagerank.jar -C classes .
#   kubectl create configmap pagerank --from-file pagerank.jar --from-file links.txt
#   kubectl apply -f pagerank.yaml
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: pagerank
spec:
  type: Java
  mode: cluster
  sparkVersion: 4.3.0
  image: localhost/spark:4.3.0
  mainClass: RankPages
  mainApplicationFile: local:///opt/app/pagerank.jar
  arguments: [/opt/app/links.txt, "8"]
  volumes:
    - name: app
      configMap: {name: pagerank}
  driver:
    memory: 512m
    volumeMounts:
      - {name: app, mountPath: /opt/app}
  executor:
    instances: 2
    memory: 512m
    volumeMounts:
      - {name: app, mountPath: /opt/app}
