package rollcall.interop;

import java.util.List;
import java.util.Map;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.client.discovery.DiscoveryClient;
import org.springframework.cloud.client.loadbalancer.LoadBalanced;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.RestTemplate;

/** An ordinary Eureka client that tells the tests what it sees. */
@SpringBootApplication
public class SpringService {
  public static void main(String[] args) {
    SpringApplication.run(SpringService.class, args);
  }

  @Bean
  @LoadBalanced
  RestTemplate balancedTemplate() {
    return new RestTemplate();
  }

  record Seen(String id, String host, int port, Map<String, String> metadata) {}

  @RestController
  static class Routes {
    @Autowired DiscoveryClient discovery;
    @Autowired RestTemplate balanced;

    @GetMapping("/instances/{service}")
    List<Seen> instances(@PathVariable String service) {
      return discovery.getInstances(service).stream()
          .map(each -> new Seen(each.getInstanceId(), each.getHost(), each.getPort(), each.getMetadata()))
          .toList();
    }

    @GetMapping("/call/{service}/{*path}")
    String call(@PathVariable String service, @PathVariable String path) {
      return balanced.getForObject("http://" + service + path, String.class);
    }
  }
}
