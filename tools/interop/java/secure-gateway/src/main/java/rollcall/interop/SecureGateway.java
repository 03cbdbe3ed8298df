package rollcall.interop;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpMethod;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.web.server.ServerHttpSecurity;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.authority.SimpleGrantedAuthority;
import org.springframework.security.core.authority.mapping.GrantedAuthoritiesMapper;
import org.springframework.security.oauth2.core.user.OAuth2UserAuthority;
import org.springframework.security.oauth2.server.resource.authentication.JwtAuthenticationToken;
import org.springframework.security.oauth2.server.resource.authentication.JwtGrantedAuthoritiesConverter;
import org.springframework.security.web.server.SecurityWebFilterChain;
import reactor.core.publisher.Mono;

/** A gateway with sign-in, bearer tokens and rules for roles, as teams write it. */
@SpringBootApplication
public class SecureGateway {
  public static void main(String[] args) {
    SpringApplication.run(SecureGateway.class, args);
  }

  @Bean
  SecurityWebFilterChain rules(ServerHttpSecurity http) {
    return http.authorizeExchange(rules -> rules
            .pathMatchers(HttpMethod.GET, "/public/**").permitAll()
            .pathMatchers("/admin/**", "/shops/*/keys").hasAnyRole("admin", "owner")
            .pathMatchers(HttpMethod.POST, "/orders/**").hasAuthority("SCOPE_orders.write")
            .pathMatchers("/closed").denyAll()
            .anyExchange().authenticated())
        .oauth2Login(Customizer.withDefaults())
        .oauth2ResourceServer(server -> server.jwt(jwt -> jwt.jwtAuthenticationConverter(token -> {
          var all = new ArrayList<GrantedAuthority>(new JwtGrantedAuthoritiesConverter().convert(token));
          all.addAll(rolesIn(token.getClaims()));
          return Mono.just(new JwtAuthenticationToken(token, all));
        })))
        .csrf(ServerHttpSecurity.CsrfSpec::disable)
        .build();
  }

  @Bean
  GrantedAuthoritiesMapper rolesOfUsers() {
    return given -> {
      var all = new ArrayList<GrantedAuthority>(given);
      for (var each : given) if (each instanceof OAuth2UserAuthority user) all.addAll(rolesIn(user.getAttributes()));
      return all;
    };
  }

  private static List<SimpleGrantedAuthority> rolesIn(Map<String, Object> claims) {
    if (!(claims.get("realm_access") instanceof Map<?, ?> realm)) return List.of();
    return ((List<?>) realm.get("roles")).stream().map(role -> new SimpleGrantedAuthority("ROLE_" + role)).toList();
  }
}
