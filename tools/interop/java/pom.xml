<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>rollcall.interop</groupId>
  <artifactId>peers</artifactId>
  <version>1</version>
  <packaging>pom</packaging>

  <profiles>
    <profile>
      <id>current</id>
      <activation>
        <activeByDefault>true</activeByDefault>
      </activation>
      <modules>
        <module>config-client</module>
        <module>config-server</module>
        <module>eureka-server</module>
        <module>full-gateway</module>
        <module>secure-gateway</module>
        <module>servlet-gateway</module>
        <module>spring-gateway</module>
        <module>spring-service</module>
      </modules>
    </profile>
    <!-- Spring Boot 4 packages tracing differently, so this one is built for Spring Boot 3 alone. -->
    <profile>
      <id>tracing</id>
      <modules>
        <module>traced-service</module>
      </modules>
    </profile>
    <!-- Hoxton was the last train with Zuul and Ribbon, and its Spring cannot read classes made for Java 17. -->
    <profile>
      <id>zuul</id>
      <properties>
        <maven.compiler.release>11</maven.compiler.release>
      </properties>
      <modules>
        <module>zuul</module>
      </modules>
    </profile>
  </profiles>

  <!-- boot.version and cloud.version come from the command line, once for each release train. -->
  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <maven.compiler.parameters>true</maven.compiler.parameters>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>org.springframework.boot</groupId>
        <artifactId>spring-boot-dependencies</artifactId>
        <version>${boot.version}</version>
        <type>pom</type>
        <scope>import</scope>
      </dependency>
      <dependency>
        <groupId>org.springframework.cloud</groupId>
        <artifactId>spring-cloud-dependencies</artifactId>
        <version>${cloud.version}</version>
        <type>pom</type>
        <scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <build>
    <directory>${project.basedir}/target/${cloud.version}</directory>
    <finalName>${project.artifactId}</finalName>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.13.0</version>
      </plugin>
      <plugin>
        <groupId>org.springframework.boot</groupId>
        <artifactId>spring-boot-maven-plugin</artifactId>
        <version>${boot.version}</version>
        <executions>
          <execution>
            <goals>
              <goal>repackage</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
