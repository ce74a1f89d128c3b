import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, NotFoundException } from '@nestjs/common';
import { log } from 'overtime-apm';

export interface Order {
  readonly id: number;
  readonly isArchived: boolean;
}

@Injectable()
@log('Detailed')
export class OrdersService {
  private readonly orders = new Map<number, Order>([
    [7, { id: 7, isArchived: false }],
    [42, { id: 42, isArchived: true }],
  ]);

  async find(id: number): Promise<Order> {
    const order = this.orders.get(id);
    if (order === undefined) throw new NotFoundException(`There is no order ${id}`);
    await sleep(order.isArchived ? 300 : 5);
    return order;
  }

  async cancel(id: number): Promise<void> {
    this.orders.delete((await this.find(id)).id);
  }
}
