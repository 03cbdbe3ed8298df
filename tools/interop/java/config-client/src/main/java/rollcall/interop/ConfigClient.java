package rollcall.interop;

import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.core.env.Environment;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;

/** An ordinary config client that tells the tests what it was given. */
@SpringBootApplication
@RestController
public class ConfigClient {
  @Autowired Environment environment;

  public static void main(String[] args) {
    SpringApplication.run(ConfigClient.class, args);
  }

  @GetMapping("/value/{key}")
  String value(@PathVariable String key) {
    return environment.getProperty(key, "(none)");
  }
}
