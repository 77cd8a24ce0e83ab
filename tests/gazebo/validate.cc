// Loads a world with sdformat, and prints its errors or the number of its models.

#include <iostream>
#include <sdf/Root.hh>
#include <sdf/World.hh>

int main(int, char** arguments) {
  sdf::Root root;
  auto errors = root.Load(arguments[1]);
  for (auto& error : errors) std::cerr << error << "\n";
  if (!errors.empty()) return 1;
  std::cout << root.WorldByIndex(0)->ModelCount() << " models\n";
}
