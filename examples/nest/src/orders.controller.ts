import { Controller, Delete, Get, HttpCode, Param, ParseIntPipe, UseGuards } from '@nestjs/common';
import { log } from 'overtime-apm';
import { OrdersService, type Order } from './orders.service.js';
import { Role, RoleGuard } from './role.guard.js';

@Controller('orders')
@UseGuards(RoleGuard)
export class OrdersController {
  constructor(private readonly orders: OrdersService) {}

  // `@log` may stand above or below Nest's decorators.
  @Get(':id')
  @log
  find(@Param('id', ParseIntPipe) id: number): Promise<Order> {
    return this.orders.find(id);
  }

  @log
  @Delete(':id')
  @HttpCode(204)
  @Role('admin')
  cancel(@Param('id', ParseIntPipe) id: number): Promise<void> {
    return this.orders.cancel(id);
  }
}
