package rollcall.interop;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.netflix.zuul.EnableZuulProxy;

@EnableZuulProxy
@SpringBootApplication
public class Zuul {
  public static void main(String[] args) {
    SpringApplication.run(Zuul.class, args);
  }
}
