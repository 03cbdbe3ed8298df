import type { Service } from '@rollcall/service';

/** For a Terminus health check: `health.check([() => rollcall.isReady()])`. */
export class RollcallHealthIndicator {
  constructor(private readonly service: Service) {}

  /** Down while the service starts and while it drains. */
  isReady(key = 'rollcall'): Record<string, { status: 'up' | 'down' }> {
    return { [key]: { status: this.service.isReady ? 'up' : 'down' } };
  }
}
