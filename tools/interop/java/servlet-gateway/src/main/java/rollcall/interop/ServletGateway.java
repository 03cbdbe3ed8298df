package rollcall.interop;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;

@SpringBootApplication
public class ServletGateway {
  public static void main(String[] args) {
    SpringApplication.run(ServletGateway.class, args);
  }
}
