// Stands in for gazebo_ros: turns the wheels as told, and tells the time, the poses and the contacts.
// It trades lines of text with classic.py over UDP on loopback.

#include <arpa/inet.h>

#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <sstream>

class TestBridge : public gazebo::WorldPlugin {
 public:
  void Load(gazebo::physics::WorldPtr world, sdf::ElementPtr settings) override {
    world_ = world;
    world_->Physics()->GetContactManager()->SetNeverDropContacts(true);
    sockaddr_in bridge{AF_INET, htons(settings->Get<int>("port")), {htonl(INADDR_LOOPBACK)}, {}};
    socket_ = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    connect(socket_, reinterpret_cast<sockaddr*>(&bridge), sizeof bridge);
    on_step_ = gazebo::event::Events::ConnectWorldUpdateEnd([this] { Step(); });
  }

 private:
  static constexpr int kStepsPerReport = 10;
  static constexpr double kTorque = 20;

  void Step() {
    TakeCommands();
    NoteContacts();
    if (world_->Iterations() % kStepsPerReport == 0) Report();
  }

  void TakeCommands() {
    char line[256];
    for (ssize_t length; (length = recv(socket_, line, sizeof line, 0)) > 0;) {
      std::istringstream words(std::string(line, length));
      std::string agv, joint;
      words >> agv;
      for (double speed; words >> joint >> speed;) {
        auto axle = world_->ModelByName(agv)->GetJoint(joint);
        axle->SetParam("fmax", 0, kTorque);
        axle->SetParam("vel", 0, speed);
      }
    }
  }

  void NoteContacts() {
    auto manager = world_->Physics()->GetContactManager();
    for (unsigned index = 0; index < manager->GetContactCount(); ++index) {
      auto contact = manager->GetContact(index);
      contacts_.insert(contact->collision1->GetModel()->GetName() + " " + contact->collision2->GetModel()->GetName());
    }
  }

  void Report() {
    std::ostringstream text;
    text.precision(10);
    text << "time " << world_->SimTime().Double() << "\n";
    for (auto& model : world_->Models()) {
      auto pose = model->WorldPose();
      if (!model->IsStatic())
        text << "pose " << model->GetName() << " " << pose.Pos().X() << " " << pose.Pos().Y() << " " << pose.Rot().Yaw() << "\n";
    }
    for (auto& contact : contacts_) text << "contact " << contact << "\n";
    send(socket_, text.str().data(), text.str().size(), 0);
  }

  gazebo::physics::WorldPtr world_;
  gazebo::event::ConnectionPtr on_step_;
  std::set<std::string> contacts_;
  int socket_;
};

GZ_REGISTER_WORLD_PLUGIN(TestBridge)
