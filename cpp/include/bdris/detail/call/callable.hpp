// Any C++ callable as a function of a Program.
#pragma once

#include <tuple>

#include "bdris/detail/call/function.hpp"
#include "bdris/detail/call/link.hpp"

namespace bdris::detail {

// What a callable is given, for channels of either precision.
template <class T>
Matrix<double> in_double(const Matrix<T>&);
template <class T>
Subcarriers<double> in_double(const Subcarriers<T>&);

inline void append(const Matrix<double>& one, Subcarriers<double>& all) { all.push_back(one); }
inline void append(const Subcarriers<double>& band, Subcarriers<double>& all) {
  all.insert(all.end(), band.begin(), band.end());
}

// `returned` is the value or a vector of them, or a tuple of that and the gradients. Those of a
// vector are a std::vector for each argument.
template <class Argument, class Returned>
Reply reply_of(const Returned& returned, const Arguments& point, [[maybe_unused]] Index tones) {
  if constexpr (std::is_arithmetic_v<Returned>) {
    return reply_of<Argument>(Eigen::Array<Returned, 1, 1>::Constant(returned), point, tones);
  } else if constexpr (std::is_base_of_v<Eigen::DenseBase<Returned>, Returned>) {
    static_assert(Returned::ColsAtCompileTime == 1, "several values must be a column vector");
    const bool is_single = std::is_same_v<typename Returned::Scalar, float>;
    return {returned.template cast<double>().array(), {}, is_single ? 0x1p-23 : 0x1p-52};
  } else {
    Reply reply = reply_of<Argument>(std::get<0>(returned), point, tones);
    require(std::tuple_size_v<Returned> == 1 + point.size(),
            "a function must return a gradient for each of its arguments, or none");
    const auto add = [&](const auto& given) {
      Subcarriers<double> all;
      if constexpr (std::is_arithmetic_v<std::tuple_element_t<0, Returned>>) {
        append(Argument(given), all);
      } else {
        for (const Argument& each : given) append(each, all);
      }
      const RowMajor<double>& like = point[reply.gradients.size()];
      const char* const shape = "each value's gradient must have the shape of its argument";
      require(length(all) == reply.values.size() * tones, shape);
      reply.gradients.push_back(
          stacked(all.data(), length(all), like.rows() / tones, like.cols(), shape));
    };
    if (reply.values.allFinite())
      std::apply([&](const auto& /*values*/, const auto&... each) { (add(each), ...); }, returned);
    return reply;
  }
}

// The callable must outlive the function.
template <class Channel, class Callable>
std::function<Reply(const Arguments&)> function_of(Callable& callable, Index tones, Index streams) {
  using Argument = decltype(in_double(std::declval<Channel>()));
  constexpr bool kHasPrecoder = std::is_invocable_v<Callable&, const Argument&, const Argument&>;
  require(kHasPrecoder == (streams != 0),
          "a function must take h and w if the options have streams, and otherwise h alone");
  return [&callable, tones](const Arguments& point) {
    Argument h;
    unstack(point[0], tones, h);
    if constexpr (std::is_invocable_v<Callable&, const Argument&, const Argument&>) {
      Argument w;
      unstack(point[1], tones, w);
      return reply_of<Argument>(callable(h, w), point, tones);
    } else {
      return reply_of<Argument>(callable(h), point, tones);
    }
  };
}

}  // namespace bdris::detail
