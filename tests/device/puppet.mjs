// Lets a test move the mock app's phone: each line is a call, and is answered with the phone's state.
import { createInterface } from "node:readline";
import { Phone } from "../../examples/mock-app/phone.mjs";

const [broker, programme, enrolmentCode] = process.argv.slice(2);
const phone = await Phone.install(broker, programme, { enrolmentCode });
for await (const line of createInterface(process.stdin)) {
  const [method, ...values] = JSON.parse(line);
  await (method === "meet" ? phone.meet(Buffer.from(values[0], "hex"), values[1]) : phone[method](...values));
  const ticket = phone.ticket && [phone.ticket.token.toString("hex"), phone.ticket.day];
  console.log(JSON.stringify({ beacon: phone.beacon.public.toString("hex"), risk: phone.risk(), ticket }));
}
