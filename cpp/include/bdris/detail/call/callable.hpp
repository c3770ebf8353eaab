// Any C++ callable as a Function.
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

inline RowMajor<double> restacked(const Subcarriers<double>& gradient, const RowMajor<double>& like,
                                  Index tones) {
  const char* const shape = "a gradient must have the shape of its argument";
  require(length(gradient) == tones, shape);
  return stacked(gradient.data(), tones, like.rows() / tones, like.cols(), shape);
}

// `returned` is the value, or a tuple of that and the gradients.
template <class Argument, class Returned>
Reply reply_of(const Returned& returned, const Arguments& point, [[maybe_unused]] Index tones) {
  if constexpr (std::is_arithmetic_v<Returned>) {
    return {static_cast<double>(returned), {}, std::is_same_v<Returned, float> ? 0x1p-23 : 0x1p-52};
  } else {
    Reply reply = reply_of<Argument>(std::get<0>(returned), point, tones);
    require(std::tuple_size_v<Returned> == 1 + point.size(),
            "the objective must return a gradient for each of its arguments, or none");
    const auto add = [&](const Argument& gradient) {
      const RowMajor<double>& like = point[reply.gradients.size()];
      reply.gradients.push_back(restacked(Subcarriers<double>{gradient}, like, tones));
    };
    if (std::isfinite(reply.value))
      std::apply([&](double /*value*/, const auto&... each) { (add(each), ...); }, returned);
    return reply;
  }
}

// The objective must outlive the function.
template <class Channel, class Objective>
Function function_of(Objective& objective, BandSizes sizes, Index streams) {
  using Argument = decltype(in_double(std::declval<Channel>()));
  constexpr bool kHasPrecoder = std::is_invocable_v<Objective&, const Argument&, const Argument&>;
  require(kHasPrecoder == (streams != 0),
          "the objective must take h and w if the options have streams, and otherwise h alone");
  const auto ask = [&objective, tones = sizes.tones](const Arguments& point) {
    Argument h;
    unstack(point[0], tones, h);
    if constexpr (std::is_invocable_v<Objective&, const Argument&, const Argument&>) {
      Argument w;
      unstack(point[1], tones, w);
      return reply_of<Argument>(objective(h, w), point, tones);
    } else {
      return reply_of<Argument>(objective(h), point, tones);
    }
  };
  return {ask, sizes, streams};
}

}  // namespace bdris::detail
