package rollcall.interop;

import java.util.Map;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;

/** The demo's provider, with Micrometer Tracing. */
@SpringBootApplication
@RestController
public class TracedService {
  public static void main(String[] args) {
    SpringApplication.run(TracedService.class, args);
  }

  @GetMapping("/payments/{id}")
  Map<String, Object> payment(@PathVariable int id) {
    return Map.of("id", id, "instance", "spring");
  }
}
