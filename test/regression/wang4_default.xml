<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="wang4"/>
  <Parameter name="Most Iterations" type="int" value="500"/>
</ParameterList>
