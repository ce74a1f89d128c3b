import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { middleware } from 'overtime-apm';
import { OrdersController } from './orders.controller.js';
import { OrdersService } from './orders.service.js';

@Module({ controllers: [OrdersController], providers: [OrdersService] })
class AppModule {}

const app = await NestFactory.create(AppModule, { logger: ['error'] });
app.use(middleware);
app.setGlobalPrefix('api');
await app.listen(process.env.PORT ?? 4003, '127.0.0.1');
console.log(`Try: curl ${await app.getUrl()}/api/orders/42`);
