function bound = func_upper_bound_GC(hIT, hRI, NG)
%FUNC_UPPER_BOUND_GC The most that abs(hRI * Theta * hIT)^2 can be, from bdris-fast.
%   bound = func_upper_bound_GC(hIT, hRI, NG) is the square of the sum over groups
%   of norm(hRI_g) * norm(hIT_g). The column comes first here. NG is the group
%   size, or 0 for fully connected.
%
%   See also func_theta, bdris.solve_siso.

% bdris.build puts a MEX file beside this one, which then takes precedence.
error('bdris:build', 'the toolbox is not compiled yet; add the folder above compat to the path and run bdris.build');
end
