// The Gazebo half of the test's bridge to Harmonic. It trades lines of "TOPIC TYPE JSON" with harmonic.py.
// Its arguments are pairs: a topic, and "out" to print its messages or else the type to publish on it.
// It ends with its standard input.

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/clock.pb.h>
#include <gz/msgs/contacts.pb.h>

#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>
#include <iostream>
#include <mutex>
#include <set>
#include <tuple>

namespace protobuf = google::protobuf;

void Print(const protobuf::Message& message, const gz::transport::MessageInfo& about) {
  static std::mutex printing;
  std::string json;
  if (!protobuf::util::MessageToJsonString(message, &json).ok()) std::abort();
  std::lock_guard lock(printing);
  std::cout << about.Topic() << " " << about.Type() << " " << json << std::endl;
}

constexpr int kStepsPerClock = 5;

// Contacts and the clock come at every step of the physics, which is more than a bridge in Python can pass on.
// So only the first contact of each pair on each topic is printed, and the clock as often as the odometry.
void PrintIfNew(const protobuf::Message& message, const gz::transport::MessageInfo& about) {
  static std::set<std::tuple<std::string, uint64_t, uint64_t>> known;
  static uint64_t clocks = 0;
  if (dynamic_cast<const gz::msgs::Clock*>(&message) && clocks++ % kStepsPerClock != 0) return;
  auto contacts = dynamic_cast<const gz::msgs::Contacts*>(&message);
  if (!contacts) return Print(message, about);
  auto before = known.size();
  for (auto& contact : contacts->contact()) {
    known.emplace(about.Topic(), contact.collision1().id(), contact.collision2().id());
  }
  if (known.size() > before) Print(message, about);
}

int main(int count, char** arguments) {
  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> publishers;
  for (int index = 1; index + 1 < count; index += 2) {
    std::string topic = arguments[index], kind = arguments[index + 1];
    if (kind == "out") node.Subscribe(topic, PrintIfNew);
    else publishers[topic] = node.Advertise(topic, kind);
  }
  std::cin.tie(nullptr);
  for (std::string topic, type, json; std::getline(std::cin >> topic >> type, json);) {
    auto message = gz::msgs::Factory::New(type);
    if (!protobuf::util::JsonStringToMessage(json, message.get()).ok()) return 1;
    publishers.at(topic).Publish(*message);
  }
}
