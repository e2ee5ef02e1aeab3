<project xmlns="http://maven.apache.org/POM/4.0.0">
  <!-- Hadoop's S3 connector for the test cluster, without the 700 MB of the SDK's bundle. -->
  <modelVersion>4.0.0</modelVersion>
  <groupId>tsql</groupId>
  <artifactId>s3a</artifactId>
  <version>1</version>
  <properties>
    <sdk>2.59.7</sdk>
  </properties>
  <dependencies>
    <dependency>
      <groupId>org.apache.hadoop</groupId>
      <artifactId>hadoop-aws</artifactId>
      <version>3.5.0</version>
      <exclusions>
        <exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency><groupId>software.amazon.awssdk</groupId><artifactId>s3-transfer-manager</artifactId><version>${sdk}</version></dependency>
    <dependency><groupId>software.amazon.awssdk</groupId><artifactId>apache-client</artifactId><version>${sdk}</version></dependency>
    <dependency><groupId>software.amazon.awssdk</groupId><artifactId>netty-nio-client</artifactId><version>${sdk}</version></dependency>
  </dependencies>
</project>
