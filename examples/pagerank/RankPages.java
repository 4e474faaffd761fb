// Ranks pages by the links between them, with GraphX's PageRank.

import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.graphx.Graph;
import org.apache.spark.graphx.GraphLoader;
import org.apache.spark.graphx.lib.PageRank;
import org.apache.spark.storage.StorageLevel;
import scala.reflect.ClassTag;

public final class RankPages {
    private static final double RESET_PROBABILITY = 0.15;
    private static final int PARTITIONS = 2;

    /** Takes a file with a link on each line, and the number of iterations. */
    public static void main(String[] arguments) {
        try (JavaSparkContext context = new JavaSparkContext(new SparkConf())) {
            StorageLevel memory = StorageLevel.MEMORY_ONLY();
            Graph<Object, Object> links =
                GraphLoader.edgeListFile(context.sc(), arguments[0], false, PARTITIONS, memory, memory);

            // Scala passes the types of a graph's vertices and edges unseen; Java must name them.
            ClassTag<Object> integer = ClassTag.apply(int.class);
            PageRank.run(links, Integer.parseInt(arguments[1]), RESET_PROBABILITY, integer, integer)
                .vertices()
                .toJavaRDD()
                .map(page -> String.format("page %d has rank %.6f", page._1(), page._2()))
                .collect()
                .stream()
                .sorted()
                .forEach(System.out::println);
        }
    }
}
