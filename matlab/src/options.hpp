// Name-value pairs. Names and choices match in any case, and [] stands for the default.
#pragma once

#include <cctype>
#include <map>
#include <optional>

#include "input.hpp"

namespace bdris::matlab {

using Names = std::vector<std::string>;

inline bool is_flag(std::complex<double> z) { return z == 0.0 || z == 1.0; }

class Options {
 public:
  Options(const std::string& name, const mxArray* value) : values_{{name, value}} {}

  Options(const Names& known, const mxArray* const* first, const mxArray* const* last) {
    for (; first < last; first += 2) {
      const std::string given = text_of(first[0]);
      const std::size_t place = find(known, given);
      if (place == known.size()) {
        const std::string what = given.empty() ? "expected a name" : "'" + given + "' is no option";
        throw Failure(kOption, what + "; the options are " + quoted(known));
      }
      if (first + 1 == last) throw Failure(kOption, "'" + known[place] + "' needs a value");
      values_[known[place]] = first[1];
    }
  }

  // Null for the default.
  [[nodiscard]] const mxArray* value(const std::string& name) const {
    const auto found = values_.find(name);
    if (found == values_.end()) return nullptr;
    const mxArray* const given = found->second;
    const bool is_array = mxIsNumeric(given) || mxIsLogical(given);
    return is_array && mxGetM(given) == 0 && mxGetN(given) == 0 ? nullptr : given;
  }

  [[nodiscard]] std::optional<Input> array(const std::string& name) const {
    if (!value(name)) return {};
    Input input(name, value(name));
    if (input.is_complex()) throw Failure(kOption, name + " must be real");
    return input;
  }

  [[nodiscard]] std::optional<Input> list(const std::string& name) const {
    std::optional<Input> input = array(name);
    if (input && (!input->is_vector() || input->count() == 0))
      throw Failure(kOption, input->described() + ", but must be a vector");
    return input;
  }

  // It may be complex.
  [[nodiscard]] std::optional<Input> table(const std::string& name) const {
    if (!value(name)) return {};
    Input input(name, value(name));
    if (input.count() == 0) throw Failure(kOption, input.described() + ", and so holds nothing");
    input.require_each(kOption, "finite", [](std::complex<double> /*z*/) { return true; });
    return input;
  }

  // In lower case, if it is text.
  [[nodiscard]] std::optional<std::string> text(const std::string& name) const {
    if (!value(name) || !is_text(value(name))) return {};
    std::string letters = text_of(value(name));
    for (char& letter : letters)
      letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return letters;
  }

  [[nodiscard]] std::optional<double> number(const std::string& name) const {
    return scalar(name, "finite, and 0 or more", [](double x) { return x >= 0; });
  }

  [[nodiscard]] Index whole(const std::string& name, Index least, Index usual) const {
    const std::string rule = "a whole number, " + std::to_string(least) + " or more";
    const auto x = scalar(name, rule.c_str(), [&](double v) {
      return v >= static_cast<double>(least) && v == std::floor(v);
    });
    return x ? static_cast<Index>(std::min(*x, 0x1p62)) : usual;
  }

  [[nodiscard]] bool flag(const std::string& name, bool usual = false) const {
    const auto x = scalar(name, "true or false", is_flag);
    return x ? *x == 1 : usual;
  }

  // Its place among the choices, of which the first is the default.
  [[nodiscard]] std::size_t choice(const std::string& name, const Names& choices) const {
    const auto found = values_.find(name);
    if (found == values_.end() || mxIsEmpty(found->second)) return 0;
    const std::size_t place = find(choices, text_of(found->second));
    if (place == choices.size())
      throw Failure(kOption, name + " must be one of " + quoted(choices));
    return place;
  }

 private:
  template <class Rule>
  [[nodiscard]] std::optional<double> scalar(const std::string& name, const char* rule,
                                             const Rule& holds) const {
    const std::optional<Input> input = array(name);
    if (!input) return {};
    if (input->count() != 1)
      throw Failure(kOption, input->described() + ", but must be one number");
    input->require_each(kOption, rule, [&](std::complex<double> z) { return holds(z.real()); });
    return (*input)[0].real();
  }

  static std::size_t find(const Names& names, const std::string& wanted) {
    const auto same = [](unsigned char a, unsigned char b) {
      return std::tolower(a) == std::tolower(b);
    };
    const auto found = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
      return std::equal(name.begin(), name.end(), wanted.begin(), wanted.end(), same);
    });
    return static_cast<std::size_t>(found - names.begin());
  }

  static std::string quoted(const Names& names) {
    std::string text;
    for (const std::string& name : names) text += (text.empty() ? "'" : ", '") + name + "'";
    return text;
  }

  std::map<std::string, const mxArray*> values_;
};

}  // namespace bdris::matlab
