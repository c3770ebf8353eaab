// The least that the C++ checks need. They run where Python cannot: on arm64 and under TSan.
#pragma once

#include <iostream>
#include <stdexcept>

template <class Call>
bool is_refused(const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

class Checks {
 public:
  void expect(bool condition, const char* what) {
    ++(condition ? passed_ : failed_);
    if (!condition) std::cerr << "FAILED: " << what << '\n';
  }

  [[nodiscard]] int report() const {
    std::cout << passed_ << " passed, " << failed_ << " failed\n";
    return failed_ == 0 && passed_ > 0 ? 0 : 1;
  }

 private:
  int passed_ = 0;
  int failed_ = 0;
};
