// The function that defines a group's admissible states, made from whatever callable a host has.
#ifndef OCTKEEP_CXX_ADMISSIBLE_HPP
#define OCTKEEP_CXX_ADMISSIBLE_HPP

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>

namespace octkeep {

// The values of a group's fields at one point. A generic function gets them in this form.
class GroupValues {
 public:
  GroupValues(const double *values, std::size_t count) : values(values), count(count) {}

  const double &operator[](std::size_t i) const {
    if (i >= count)
      throw std::out_of_range("it reads value " + std::to_string(i) + " of a group of " +
                              std::to_string(count) + ". They count from 0.");
    return values[i];
  }
  std::size_t size() const { return count; }
  const double *begin() const { return values; }
  const double *end() const { return values + count; }

 private:
  const double *values;
  std::size_t count;
};

namespace internal {

template <class Result, class Argument>
std::decay_t<Argument> argument_of(const std::function<Result(Argument)> &);

// The type in which a function wants the values: the one it names, or else one that it can take.
template <class Function, class = void>
struct WantedValues {
  using type = std::conditional_t<std::is_invocable_v<Function &, GroupValues &>, GroupValues,
                                  const double *>;
};
template <class Function>
struct WantedValues<Function,
                    std::void_t<decltype(argument_of(std::function(std::declval<Function>())))>> {
  using type = decltype(argument_of(std::function(std::declval<Function>())));
};

template <class Values>
Values convert(const GroupValues &from) {
  if constexpr (std::is_same_v<Values, GroupValues>) {
    return from;
  } else if constexpr (std::is_pointer_v<Values>) {
    return from.begin();
  } else if constexpr (std::is_constructible_v<Values, const double *, std::size_t>) {
    return Values(from.begin(), from.size());
  } else if constexpr (std::is_constructible_v<Values, const double *, const double *>) {
    return Values(from.begin(), from.end());
  } else {
    Values fixed{};
    constexpr std::size_t count = sizeof fixed / sizeof(std::decay_t<decltype(fixed[0])>);
    if (count != from.size())
      throw std::length_error("it takes " + std::to_string(count) + " values, and the group has " +
                              std::to_string(from.size()) + ".");
    for (unsigned i = 0; i < count; ++i) fixed[i] = from[i];
    return fixed;
  }
}

}  // namespace internal

// Takes a function of one argument: `const auto &`, `const double *`, or a container of doubles
// such as std::vector, std::array, or deal.II's ArrayView, Vector or Tensor<1, n>.
class Admissible {
 public:
  Admissible() = default;
  // NOLINTBEGIN(google-explicit-constructor): hosts assign lambdas.
  Admissible(std::nullptr_t) {}
  template <class Function, class = std::enable_if_t<!std::is_same_v<Function, Admissible>>>
  Admissible(Function given)
      : function([given = std::move(given)](const GroupValues &from) mutable -> double {
          auto values = internal::convert<typename internal::WantedValues<Function>::type>(from);
          return given(values);
        }) {}
  // NOLINTEND(google-explicit-constructor)

  explicit operator bool() const { return static_cast<bool>(function); }
  double operator()(const GroupValues &values) const { return function(values); }

 private:
  std::function<double(const GroupValues &)> function;
};

}  // namespace octkeep

#endif
