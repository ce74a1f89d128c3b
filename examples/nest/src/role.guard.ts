import type { IncomingMessage } from 'node:http';
import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { log } from 'overtime-apm';

export const Role = Reflector.createDecorator<string>();

/** Trusts a header, as a service behind an authenticating gateway would. */
@log({ notLogged: ['context'] })
@Injectable()
export class RoleGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const needed: string | undefined = this.reflector.get(Role, context.getHandler());
    const { headers } = context.switchToHttp().getRequest<IncomingMessage>();
    return needed === undefined || headers['x-role'] === needed;
  }
}
