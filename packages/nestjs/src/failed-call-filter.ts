import type { IncomingMessage } from 'node:http';
import { type ArgumentsHost, BadGatewayException, Catch, type ExceptionFilter, type Type } from '@nestjs/common';
import { BaseExceptionFilter, type HttpAdapterHost } from '@nestjs/core';
import type { Service } from '@rollcall/service';
import { BAD_GATEWAY, isFailedCall, logFailedCall } from '@rollcall/service/frameworks';
import { throwError } from 'rxjs';

/** Answers a plain 502 for a failed call that no filter of the app has taken. */
export class FailedCallFilter implements ExceptionFilter {
  constructor(
    private readonly service: Service,
    private readonly host: HttpAdapterHost,
  ) {}

  catch(error: unknown, context: ArgumentsHost): unknown {
    const plain = new BadGatewayException(BAD_GATEWAY);
    if (context.getType() !== 'http') {
      this.service.logger.error(
        { message: (error as Error).stack },
        'A call to another service failed and was not caught',
      );
      // A microservice takes its error as a stream, and GraphQL as it is.
      return context.getType() === 'rpc' ? throwError(() => ({ status: 'error', message: plain.message })) : plain;
    }
    const request = context.switchToHttp().getRequest<IncomingMessage & { raw?: IncomingMessage }>();
    logFailedCall(this.service.logger, error, request.raw ?? request);
    new BaseExceptionFilter(this.host.httpAdapter).catch(plain, context);
    return undefined;
  }
}

// NestJS picks a filter by `instanceof`, and a program may hold several copies of an error's class.
Catch({ [Symbol.hasInstance]: isFailedCall } as unknown as Type)(FailedCallFilter);
