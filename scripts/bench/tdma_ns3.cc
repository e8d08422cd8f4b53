// tdma on ns-3's SimpleChannel, with a node for each station.
//
// Usage: tdma-ns3 STATIONS ROUNDS TRAFFIC, where TRAFFIC has "round source destination" lines.
// Prints the rounds, the seconds and the mean delay. A round is a second of simulated time.

#include <chrono>
#include <cstdio>
#include <deque>
#include <fstream>
#include <vector>

#include "ns3/core-module.h"
#include "ns3/network-module.h"

using namespace ns3;

struct Injection {
  uint64_t round, source, destination;
};

static uint64_t n, rounds, delivered, delays;
static std::deque<Injection> traffic;
static std::vector<std::deque<Ptr<Packet>>> queues;
static NetDeviceContainer devices;

static bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&) {
  uint64_t injected;
  packet->CopyData(reinterpret_cast<uint8_t*>(&injected), sizeof injected);
  delivered += 1;
  delays += Simulator::Now().ToInteger(Time::S) - injected;
  return true;
}

static void Play(uint64_t round) {
  uint64_t pair = round % (n * (n - 1)), source = pair / (n - 1), rank = pair % (n - 1);
  uint64_t destination = rank + (rank >= source);
  auto& queue = queues[source * n + destination];
  if (!queue.empty()) {
    devices.Get(source)->Send(queue.front(), devices.Get(destination)->GetAddress(), 0);
    queue.pop_front();
  }
  for (; !traffic.empty() && traffic.front().round == round; traffic.pop_front()) {
    auto packet = Create<Packet>(reinterpret_cast<uint8_t*>(&round), sizeof round);
    queues[traffic.front().source * n + traffic.front().destination].push_back(packet);
  }
  if (round + 1 < rounds) Simulator::Schedule(Seconds(1), &Play, round + 1);
}

int main(int count, char** arguments) {
  if (count != 4) return 2;
  n = std::stoull(arguments[1]);
  rounds = std::stoull(arguments[2]);
  std::ifstream file(arguments[3]);
  for (Injection next; file >> next.round >> next.source >> next.destination;) traffic.push_back(next);
  queues.resize(n * n);

  NodeContainer nodes;
  nodes.Create(n);
  devices = SimpleNetDeviceHelper().Install(nodes);
  for (uint64_t station = 0; station < n; ++station) {
    devices.Get(station)->SetReceiveCallback(MakeCallback(&Receive));
  }
  Simulator::ScheduleNow(&Play, 0);
  auto began = std::chrono::steady_clock::now();
  Simulator::Run();
  std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
  std::printf("%lu %f %.12f\n", rounds, seconds.count(), double(delays) / delivered);
  devices = NetDeviceContainer();
  Simulator::Destroy();
}
