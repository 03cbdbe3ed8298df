import { urlOf } from '../data/api';

export function FirstSteps() {
  const registry = urlOf('eureka/');
  const ways = {
    'Any program': `rollcall run --name files --port 8000 --registry ${registry} \\\n  -- python3 -m http.server 8000`,
    'Node.js': `import { startService } from '@rollcall/service';\n\nawait startService({ name: 'orders', port: 3000, app, registry: '${registry}' });`,
    'Spring Boot': `spring.application.name=orders\neureka.client.service-url.defaultZone=${registry}`,
  };
  return (
    <div class="first-steps">
      <p>Register a first service in one of these ways, and it appears here at once.</p>
      {Object.entries(ways).map(([title, code]) => (
        <div key={title}>
          <h3>{title}</h3>
          <pre>{code}</pre>
        </div>
      ))}
    </div>
  );
}
