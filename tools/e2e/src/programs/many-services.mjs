// Services named s0, s1 and so on in one process. The last fails every call.
import { startService } from '@rollcall/service';

const [registry, count] = [process.argv[2], Number(process.argv[3])];
for (let index = 0; index < count; index++) {
  await startService({
    name: `s${index}`,
    port: 0,
    registry,
    client: { fetch: false },
    handleSignals: false,
    logLevel: 'silent',
    app: (_request, response) => response.writeHead(index === count - 1 ? 500 : 200).end(),
  });
}
